#!lua flags=no-writes
-- The latest version's number, and the entry and text of the one that is wanted.
local team, name = ARGV[1], ARGV[2]

local latest = latest_version(team, name)
local version = ARGV[3] ~= '' and ARGV[3] or digits(latest)
return {latest, redis.call('HGET', key('versions', team, name), version),
  redis.call('GET', key('model', team, version, name))}
