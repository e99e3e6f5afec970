#!lua
-- `asked.expected` is the version that must be the latest: 0 for none, and -1 for any one.
local team, entry, text, asked = ARGV[1], cjson.decode(ARGV[2]), ARGV[3], cjson.decode(ARGV[4])
local name = entry.name
local REMEMBERED_SECONDS = 24 * 3600

local saving = asked.idempotency and key('saving', team, asked.idempotency, name)
local version = saving and redis.call('GET', saving)
local earlier = version and redis.call('HGET', key('versions', team, name), version)
if earlier then
  return {cjson.decode(earlier).digest == entry.digest and 'saved' or 'differs', earlier}
end

local latest = latest_version(team, name)
if asked.expected and asked.expected ~= latest and not (asked.expected == -1 and latest > 0) then
  return {'changed', latest}
end
if latest == 0 and redis.call('HLEN', key('models', team)) >= asked.most_models then return {'models'} end
if redis.call('HLEN', key('versions', team, name)) >= asked.most_versions then return {'versions'} end
if (redis.call('HGET', key('model_bytes'), team) or 0) + #text > asked.most_bytes then return {'bytes'} end

entry.version, entry.created = last_number(team, name) + 1, digits(now())
redis.call('SETNX', key('format'), asked.format)
take_number(team, name, entry.version, entry.digest)
if saving then redis.call('SET', saving, digits(entry.version), 'EX', REMEMBERED_SECONDS) end
return {latest == 0 and 'created' or 'saved', add_version(team, entry, text)}
