#!lua flags=allow-oom
local team, name, expected = ARGV[1], ARGV[2], tonumber(ARGV[3])

local latest = latest_version(team, name)
if latest == 0 or (expected > 0 and expected ~= latest) then return {'kept', latest} end
for _, version in ipairs(redis.call('HKEYS', key('versions', team, name))) do
  local text = key('model', team, version, name)
  redis.call('HINCRBY', key('model_bytes'), team, digits(0 - redis.call('STRLEN', text)))
  redis.call('UNLINK', text)
end
redis.call('UNLINK', key('versions', team, name))
redis.call('HDEL', key('models', team), name)
return {'deleted', latest}
