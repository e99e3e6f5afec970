#!lua flags=no-writes
-- The entries of all versions of one model or, with no name, of each model's latest.
local team, name = ARGV[1], ARGV[2]
return redis.call('HVALS', name and key('versions', team, name) or key('models', team))
