#!lua
local id, record, input, wakes, wake = ARGV[1], cjson.decode(ARGV[2]), unpack(ARGV, 3, 5)
local most_queued = tonumber(ARGV[6])

if record.idempotency then
  local earlier = redis.call('GET', key('idempotency', record.team, record.idempotency))
  local job = earlier and read(earlier)
  if job then
    return {job.digest == record.digest and 'repeated' or 'differs', describe(earlier, record.team)}
  end
end
if redis.call('ZCARD', key('index', record.team, 'queued', '*')) >= most_queued then
  return {'full'}
end
create_queued(id, record, input, wakes, wake)
return {'created', describe(id, record.team)}
