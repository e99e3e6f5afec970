#!lua
-- Restores one version. With no text it was deleted, and only its number is taken.
local team, entry, text = ARGV[1], cjson.decode(ARGV[2]), ARGV[3]
local name, version = entry.name, digits(entry.version)

local taken = redis.call('ZRANGE', numbers_key(team, name), version, version, 'BYSCORE')[1]
if taken and taken ~= version .. ':' .. entry.digest then return 'clash' end
redis.call('SETNX', key('format'), ARGV[4])
take_number(team, name, entry.version, entry.digest)
if text == '' then return 'deleted' end
if redis.call('HEXISTS', key('versions', team, name), version) == 1 then return 'there' end
add_version(team, entry, text)
return 'added'
