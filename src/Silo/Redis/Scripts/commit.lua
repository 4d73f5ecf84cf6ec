-- Applies a group of commits, each to one topic, and gives the group the store's next commit number.
--
-- KEYS: state, heads, names, due, expiries, sizes, oldest, journals, runs; then for each commit: events, large, its key
-- records, and its table if it has rows.
-- ARGV: the values read just below; then for each commit: those read in apply(), its events, key records and rows.
--
-- Returns the number, then for each commit 1, or 0 if its head was not the expected one. For a commit that went into
-- journals it returns a list instead: the first serial, then each pattern with its sequence and stamp from before.
-- Returns nothing, and changes nothing, if the store is not in the state that the silo last checked.
--
-- account.lua and journal.lua are put before this text.
local VERSION_DIGITS, ARGUMENTS_OF_EVENT, ARGUMENTS_OF_KEY, ARGUMENTS_OF_ROW = 16, 3, 2, 2

-- Reading a smaller event to learn its size costs less than keeping the size apart.
local LARGE_EVENT_BYTES = 4096

local state, heads, names, due, expiries, sizes, oldest, journals, runs = unpack(KEYS, 1, 9)
local keys_read, arguments_read = 9, 0

local function next_key()
  keys_read = keys_read + 1
  return KEYS[keys_read]
end

local function next_arguments(count)
  arguments_read = arguments_read + count
  return unpack(ARGV, arguments_read - count + 1, arguments_read)
end

local silo, -- its field in the state, which holds the number of its last group
  acknowledged, -- the highest number that it has acknowledged
  epoch, -- the epoch in which it planned the commits
  shards, -- how many it takes the store to have
  least_serial, -- the time in microseconds
  when_full, -- "refuse" or "write": what to do if Redis is out of memory
  accounting = -- "count" or "skip": whether to keep the account of sizes
  next_arguments(7)

local stored = redis.call('HMGET', state, 'commits', 'epoch', silo, 'shards')
if (stored[2] or '0') ~= epoch or tonumber(stored[3] or '0') < tonumber(acknowledged) then
  return {}
end
if stored[4] and stored[4] ~= shards then
  return {}
end

-- Redis refuses a script for lack of memory only at its first write, so a group is never cut in half. It never
-- refuses a deletion, even of nothing.
if when_full == 'write' then
  redis.call('HDEL', state, '')
end

local number = string.format('%d', (stored[1] or '0') + 1)
redis.call('HSET', state, 'commits', number, silo, number)

-- The journals that this group has looked for, by pattern, and those of them that it has added to.
local has_journals = redis.call('EXISTS', journals) == 1
local looked_up, extended = {}, {}

local function journals_above(topic)
  local found = {}
  local slash = 0
  while slash do
    local pattern = string.sub(topic, 1, slash) .. '*'
    if looked_up[pattern] == nil then
      looked_up[pattern] = journal.read(journals, pattern)
    end
    found[#found + 1] = looked_up[pattern] or nil
    slash = string.find(topic, '/', slash + 1, true)
  end
  return found
end

-- Returns the commit's result, and the serials of its first stored event and of its tip, if it has any.
local function add_to_journals(topic, published)
  local above = has_journals and published ~= '' and journals_above(topic)
  if not above or #above == 0 then
    return 1
  end

  local unstored, publication, count = string.match(published, '(%d+) ((%d+) .*)')
  local first = journal.take_serials(state, least_serial, tonumber(count))
  local result = { first }
  for _, head in ipairs(above) do
    result[#result + 1] = { head.pattern, head.sequence, head.stamp }
    journal.add_run(runs, head, first, tonumber(count), publication .. ' ' .. topic)
    extended[head.pattern] = head
  end
  return result, first + unstored, first + count - 1
end

local function add_events(events, large, count, first_serial)
  for index = 0, count - 1 do
    local id, meta, data = next_arguments(ARGUMENTS_OF_EVENT)
    if first_serial then
      redis.call('XADD', events, id, 'meta', meta, 'data', data, 'serial', string.format('%d', first_serial + index))
    else
      redis.call('XADD', events, id, 'meta', meta, 'data', data)
    end
    if #data >= LARGE_EVENT_BYTES then
      redis.call('XADD', large, id, 'meta', meta, 'size', string.format('%d', #data))
    end
  end
end

-- Key records have no time to live, because a volatile-* policy evicts exactly the keys that have one.
local function add_key_records(count)
  for _ = 1, count do
    local key = next_key()
    local record, expires_at = next_arguments(ARGUMENTS_OF_KEY)
    redis.call('SET', key, record)
    redis.call('ZADD', expiries, expires_at, key)
  end
end

local function write_rows(rows, count)
  for _ = 1, count do
    local key, value = next_arguments(ARGUMENTS_OF_ROW)
    if value == '' then
      redis.call('HDEL', rows, key)
    else
      redis.call('HSET', rows, key, value)
    end
  end
end

local function update_index(index, topic, score)
  if score == 'remove' then
    redis.call('ZREM', index, topic)
  elseif score ~= 'keep' then
    redis.call('ZADD', index, score, topic)
  end
end

local function apply()
  local events, large = next_key(), next_key()
  local topic,
    head, -- its version and its JSON without the closing brace, or empty to remove the topic
    terms = next_arguments(3)
  local expected_version, -- 16 hex digits, or empty if the topic must not exist
    trim, -- "keep", "all", or the id of the first entry to keep
    name_score, -- in the index of names: "keep", "remove" or 0
    due_score, -- in the index of what to sweep: "keep", "remove" or a time
    event_count,
    key_count,
    row_count,
    published = -- empty, or how many of its events are not stored, and its publication without the topic
    string.match(terms, '^(%x*) (%S+) (%S+) (%S+) (%d+) (%d+) (%d+) (.*)$')
  event_count, key_count, row_count = tonumber(event_count), tonumber(key_count), tonumber(row_count)

  if string.sub(redis.call('HGET', heads, topic) or '', 1, VERSION_DIGITS) ~= expected_version then
    arguments_read = arguments_read + ARGUMENTS_OF_EVENT * event_count + ARGUMENTS_OF_KEY * key_count
    arguments_read = arguments_read + ARGUMENTS_OF_ROW * row_count
    keys_read = keys_read + key_count + math.min(row_count, 1)
    return 0
  end

  if trim == 'all' then
    redis.call('UNLINK', events, large)
  elseif trim ~= 'keep' then
    redis.call('XTRIM', events, 'MINID', trim)
    redis.call('XTRIM', large, 'MINID', trim)
  end

  local result, first_serial, tip_serial = add_to_journals(topic, published)
  add_events(events, large, event_count, first_serial)
  add_key_records(key_count)
  if row_count > 0 then
    local rows = next_key()
    if expected_version == '' then
      redis.call('UNLINK', rows)
    end
    write_rows(rows, row_count)
  end

  if head == '' then
    redis.call('HDEL', heads, topic)
  else
    -- The number becomes the last field of the JSON, where load.lua finds it.
    local serial_field = tip_serial and string.format(',"tipSerial":%d', tip_serial) or ''
    redis.call('HSET', heads, topic, head .. serial_field .. ',"commit":' .. number .. '}')
  end

  update_index(names, topic, name_score)
  update_index(due, topic, due_score)
  if accounting == 'count' then
    account(state, sizes, oldest, topic, head)
  end
  return result
end

local results = { tonumber(number) }
while arguments_read < #ARGV do
  results[#results + 1] = apply()
end

for _, head in pairs(extended) do
  head.commit = tonumber(number)
  journal.write(journals, head)
  journal.trim(runs, head.pattern, head.sequence - head.max_events)
end
return results
