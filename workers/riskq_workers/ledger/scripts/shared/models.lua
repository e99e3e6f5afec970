-- Saved models. An entry is the JSON that describes one version.

-- Every number that a name has ever had stays here, with the digest of what it meant.
local function numbers_key(team, name)
  return key('numbered', team, name)
end

local function last_number(team, name)
  return tonumber(redis.call('ZRANGE', numbers_key(team, name), -1, -1, 'WITHSCORES')[2] or 0)
end

local function take_number(team, name, version, digest)
  redis.call('ZADD', numbers_key(team, name), version, digits(version) .. ':' .. digest)
end

local function latest_version(team, name)
  local entry = redis.call('HGET', key('models', team), name)
  return entry and cjson.decode(entry).version or 0
end

local function add_version(team, entry, text)
  local name, version, encoded = entry.name, digits(entry.version), cjson.encode(entry)
  redis.call('SET', key('model', team, version, name), text)
  redis.call('HSET', key('versions', team, name), version, encoded)
  redis.call('HINCRBY', key('model_bytes'), team, #text)
  if entry.version > latest_version(team, name) then
    redis.call('HSET', key('models', team), name, encoded)
  end
  return encoded
end
