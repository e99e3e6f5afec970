-- A job's changes of state.

local LOSSES_ALLOWED = 3
-- While messages wait, no worker is asleep, and each claims until the queue is empty.
local MOST_WAKES = 4

local function set_status(job, status, fields)
  if job.status then unlist_from(status_indexes(job, job.status), job) end
  if job.status == 'queued' then dequeue(job) end
  if job.status == 'running' then
    redis.call('ZREM', key('leases'), job.id)
    release_batch(job.id, OWNER, 0)
  end
  fields.status = status
  write(job, fields)
  list_in(status_indexes(job, status), job)
  if status == 'queued' then
    enqueue(job)
  elseif status == 'running' then
    redis.call('ZADD', key('leases'), now() + LEASE_MS, job.id)
  else
    if not job.keep then redis.call('ZADD', key('ended'), job.finished, job.id) end
    if status == 'succeeded' then keep_row(job.id) end
    close_map(job.id)
    redis.call('UNLINK', key('checkpoint', job.id), key('outputs', job.id))
  end
end

local function create(id, status, fields)
  local job = {id = id}
  fields.serial = new_serial(fields.team, fields.created)
  redis.call('SETNX', key('format'), fields.format)
  set_status(job, status, fields)
  list_in(lasting_indexes(job), job)
  if job.idempotency then redis.call('SET', key('idempotency', job.team, job.idempotency), id) end
end

local function create_queued(id, record, input, wakes, wake)
  record.created = now()
  record.since, record.attempt, record.losses, record.spent = record.created, 0, 0, 0
  redis.call('SET', key('input', id), input)
  create(id, 'queued', record)
  if redis.call('LLEN', wakes) < MOST_WAKES then redis.call('LPUSH', wakes, wake) end
end

-- The job's running time so far. Each renewal adds to it, so a gap longer than a lease is an outage.
local function spent(job, time)
  return job.spent + math.min(time - job.since, LEASE_MS)
end

local function finish(job, status, reason)
  local time = now()
  if job.status == 'running' then observe('running', job.lane, spent(job, time)) end
  count('ended', job.analysis, status)
  set_status(job, status, {finished = time, error = reason})
end

local function requeue(job)
  local time = now()
  set_status(job, 'queued', {since = time, spent = spent(job, time)})
end

local function lose(job, how)
  write(job, {losses = job.losses + 1})
  if tonumber(job.losses) < LOSSES_ALLOWED then return requeue(job) end
  finish(job, 'failed', 'The job lost its process on three tries in a row, with no new checkpoint'
    .. ' between them. The last time, ' .. how .. '.')
end

-- All that can be found from the id alone, for a record may have been evicted or deleted by hand.
local function delete_keys(id)
  redis.call('ZREM', key('ended'), id)
  redis.call('ZREM', key('leases'), id)
  close_map(id)
  for _, part in ipairs({'job', 'row', 'input', 'result', 'checkpoint', 'outputs'}) do
    redis.call('UNLINK', key(part, id))
  end
end

local function forget(job)
  unlist_from(status_indexes(job, job.status), job)
  unlist_from(lasting_indexes(job), job)
  delete_keys(job.id)
  if job.idempotency then redis.call('DEL', key('idempotency', job.team, job.idempotency)) end
end

-- Its worker, if it has one, finds the job gone and stops.
local function drop_draft(id)
  local job = read(id)
  if job and not job.finished then set_status(job, 'cancelled', {finished = now()}) end
  delete_keys(id)
  redis.call('ZREM', key('fleeting'), id)
  if job then redis.call('ZREM', key('drafts', job.team), id) end
end
