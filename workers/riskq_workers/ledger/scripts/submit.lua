#!lua
local id, record, input, most_queued = ARGV[1], cjson.decode(ARGV[2]), ARGV[3], tonumber(ARGV[4])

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
create_queued(id, record, input)
return {'created', describe(id, record.team)}
