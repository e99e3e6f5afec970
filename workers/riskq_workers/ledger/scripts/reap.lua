#!lua flags=allow-oom
-- A worker's heartbeat. It also requeues expired leases and forgets expired jobs.
local card, retention_ms = ARGV[1], tonumber(ARGV[2])
local time = now()

redis.call('ZADD', key('workers'), time + LEASE_MS, card)
redis.call('ZREMRANGEBYSCORE', key('workers'), '-inf', time)

-- After a gap, Redis itself may have been away: give healthy workers time to renew.
if time - (redis.call('GET', key('reaped')) or 0) > 2000 then
  for _, id in ipairs(redis.call('ZRANGE', key('leases'), 0, -1)) do
    redis.call('ZADD', key('leases'), 'GT', time + 2000, id)
  end
end
redis.call('SET', key('reaped'), time)

local lost = redis.call('ZRANGE', key('leases'), '-inf', time, 'BYSCORE')
for _, lease in ipairs(lost) do
  local id, holder = job_and_holder(lease)
  local job = read(id)
  if holder ~= OWNER then
    dismiss_helper(id, holder)
  elseif job then
    lose(job, 'its worker died or stopped answering')
  else
    delete_keys(id)
  end
end

local expired = redis.call('ZRANGE', key('ended'), '-inf', time - retention_ms, 'BYSCORE', 'LIMIT', 0, 200)
for _, id in ipairs(expired) do
  local job = read(id)
  if job then forget(job) else delete_keys(id) end
end

for _, id in ipairs(redis.call('ZRANGE', key('fleeting'), '-inf', time, 'BYSCORE')) do drop_draft(id) end

local job = next_up(worker_from(card))
return {lost, {job and job.analysis}, redis.call('EXISTS', key('queues'))}
