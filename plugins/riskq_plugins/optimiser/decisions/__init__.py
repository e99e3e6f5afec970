"""What a job lets a plan choose: how it is written, checked and priced."""
