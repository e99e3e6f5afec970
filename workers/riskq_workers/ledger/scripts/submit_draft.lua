#!lua
local id, record, input, wakes, wake = ARGV[1], cjson.decode(ARGV[2]), unpack(ARGV, 3, 5)
local most, life_ms = tonumber(ARGV[6]), tonumber(ARGV[7])

local own, kept = key('drafts', record.team), 0
for _, earlier in ipairs(redis.call('ZRANGE', own, 0, -1, 'REV')) do
  local draft = redis.call('HGET', key('job', earlier), 'draft')
  if draft and draft ~= record.draft and kept + 1 < most then
    kept = kept + 1
  else
    drop_draft(earlier)
    redis.call('ZREM', own, earlier)
  end
end
create_queued(id, record, input, wakes, wake)
redis.call('ZADD', own, record.created, id)
redis.call('ZADD', key('fleeting'), record.created + life_ms, id)
