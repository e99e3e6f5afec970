#!lua flags=allow-oom
-- The job that an Idempotency-Key made of this very request. It writes nothing, but does not say
-- so, and thus waits for the replicas as a submit does.
local team = ARGV[1]

local id = redis.call('GET', key('idempotency', team, ARGV[2]))
local job = id and read(id)
return job and job.digest == ARGV[3] and describe(id, team)
