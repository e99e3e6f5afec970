#!lua flags=no-writes
-- A team's jobs that pass a filter, newest first. So as not to hold Redis up, it looks at a bounded
-- number, and returns the serial to go on from, if it stopped short.
local team, wanted = ARGV[1], cjson.decode(ARGV[2])
local oldest, newest = tonumber(wanted.oldest), tonumber(wanted.newest)

local function is_among(value, values)
  for _, each in ipairs(values) do
    if each == value then return true end
  end
  return #values == 0
end

local function passes(id, row)
  if row[COLUMN.team] ~= team then return false end
  if not is_among(row[COLUMN.status], wanted.statuses) then return false end
  if not is_among(row[COLUMN.analysis], wanted.analyses) then return false end
  if wanted.name ~= '' then
    local name = redis.call('HGET', key('job', id), 'folded_name') or ''
    if not string.find(name, wanted.name, 1, true) then return false end
  end
  if wanted.model then
    local used, version = cjson.decode(row[COLUMN.model] or '{}'), wanted.model.version
    if used.saved ~= wanted.model.saved or (version and used.version ~= version) then return false end
  end
  local tags = wanted.tags[1] and cjson.decode(row[COLUMN.tags] or '{}')
  for _, tag in ipairs(wanted.tags) do
    if tags[tag[1]] ~= tag[2] then return false end
  end
  return true
end

local rows = {}
local function keep_if_wanted(id, row)
  if not passes(id, row) then return end
  row[#SHOWN + 1] = id
  rows[#rows + 1] = row
end

if wanted.ids then
  local lines, others = {}, wanted.ids
  if wanted.only_ids then lines, others = kept_rows(wanted.ids, team) end
  for _, id in ipairs(others) do
    local row = row_of(id)
    local serial = tonumber(row[COLUMN.serial])
    if serial and oldest <= serial and serial <= newest then keep_if_wanted(id, row) end
  end
  table.insert(lines, 1, encode_rows(rows, team, not wanted.previews))
  return {table.concat(lines, '\n')}
end

-- Each choice is a list of indexes that together hold every job that passes. Take the smallest.
local function narrowest_indexes()
  local choices = {{}}
  for _, status in ipairs(wanted.statuses[1] and wanted.statuses or {'*'}) do
    for _, analysis in ipairs(wanted.analyses[1] and wanted.analyses or {'*'}) do
      table.insert(choices[1], key('index', team, status, analysis))
    end
  end
  for _, tag in ipairs(wanted.tags) do table.insert(choices, {key('tagged', team, tag[1], tag[2])}) end
  for _, index in ipairs(name_indexes(team, wanted.name)) do table.insert(choices, {index}) end
  if wanted.model then table.insert(choices, {key('using', team, wanted.model.saved)}) end
  local best, least
  for _, indexes in ipairs(choices) do
    local size = 0
    for _, index in ipairs(indexes) do size = size + redis.call('ZCARD', index) end
    if not best or size < least then best, least = indexes, size end
  end
  return best
end

local indexes, looked_at = narrowest_indexes(), 0
while looked_at < wanted.most_looked_at do
  local size, found = math.max(wanted.size - #rows, math.min(looked_at, 500)), {}
  for _, index in ipairs(indexes) do
    local flat = redis.call('ZRANGE', index, digits(newest), digits(oldest), 'BYSCORE', 'REV',
      'LIMIT', 0, size, 'WITHSCORES')
    for i = 1, #flat, 2 do found[#found + 1] = {id = flat[i], serial = tonumber(flat[i + 1])} end
  end
  if #indexes > 1 then table.sort(found, function(one, other) return one.serial > other.serial end) end
  for i = 1, math.min(size, #found) do
    if #rows < wanted.size then keep_if_wanted(found[i].id, row_of(found[i].id)) end
    newest = found[i].serial - 1
  end
  if #found < size or #rows == wanted.size then return {encode_rows(rows, team, not wanted.previews)} end
  looked_at = looked_at + size
end
return {encode_rows(rows, team, not wanted.previews), digits(newest)}
