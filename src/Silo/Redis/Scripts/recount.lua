-- Counts one page of topics again, from their heads. The page is of the hash given last: the heads, which finds topics
-- that are not counted, or the sizes, which finds counted topics that are gone.
--
-- Returns the cursor of the next page, or 0 after the last.
--
-- account.lua is put before this text, and defines account().
local state, heads, sizes, oldest, scanned = unpack(KEYS)
local cursor, page_size = unpack(ARGV)

-- A first write that deletes gets the rest past a Redis that is out of memory.
redis.call('HDEL', state, '')

local next_cursor, fields = unpack(redis.call('HSCAN', scanned, cursor, 'COUNT', page_size))
for index = 1, #fields, 2 do
  local topic = fields[index]
  account(state, sizes, oldest, topic, redis.call('HGET', heads, topic) or '')
end
return next_cursor
