-- Reads the account that account.lua keeps.
--
-- Returns the total, then the name, bytes and oldest time of each of the topics with the oldest events.
local state, sizes, oldest = unpack(KEYS)
local count = tonumber(ARGV[1])

local found = { redis.call('HGET', state, 'bytes') or '0' }
local topics = redis.call('ZRANGE', oldest, 0, count - 1, 'WITHSCORES')
for index = 1, #topics, 2 do
  local topic, oldest_time = topics[index], topics[index + 1]
  found[#found + 1] = topic
  found[#found + 1] = redis.call('HGET', sizes, topic) or '0'
  found[#found + 1] = oldest_time
end
return found
