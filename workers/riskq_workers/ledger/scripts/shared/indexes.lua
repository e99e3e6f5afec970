-- The sorted sets that lists are read from. Each scores a job by its serial.

-- A serial is the time of submission in microseconds, so a range of dates is a range of scores.
local function new_serial(team, created)
  local first = created * 1000
  local last = redis.call('ZRANGE', key('index', team, '*', '*'), digits(first + 999), digits(first),
    'BYSCORE', 'REV', 'LIMIT', 0, 1, 'WITHSCORES')[2]
  return last and last + 1 or first
end

-- A draft's job is in no list.
local function status_indexes(job, status)
  if job.draft then return {} end
  return {key('index', job.team, status, job.analysis), key('index', job.team, status, '*')}
end

-- A name is indexed under each run of three bytes, so that any part of it is found without a scan.
local function name_indexes(team, folded_name)
  local indexes = {}
  for i = 1, #folded_name - 2 do indexes[i] = key('named', team, string.sub(folded_name, i, i + 2)) end
  return indexes
end

-- Those that hold the job whatever its status.
local function lasting_indexes(job)
  local indexes = name_indexes(job.team, job.folded_name or '')
  for _, index in ipairs(status_indexes(job, '*')) do indexes[#indexes + 1] = index end
  for name, value in pairs(cjson.decode(job.tags or '{}')) do
    indexes[#indexes + 1] = key('tagged', job.team, name, value)
  end
  if job.model then indexes[#indexes + 1] = key('using', job.team, cjson.decode(job.model).saved) end
  return indexes
end

local function list_in(indexes, job)
  for _, index in ipairs(indexes) do redis.call('ZADD', index, job.serial, job.id) end
end

local function unlist_from(indexes, job)
  for _, index in ipairs(indexes) do redis.call('ZREM', index, job.id) end
end
