-- Reads the heads of some topics together with what shows whether the store has gone back in time.
--
-- ARGV: the silo's field in the state, and then the topics.
--
-- Returns the epoch and the silo's counter. Then for each topic: its head or nil, and the number of the commit that
-- wrote that or 0.
local state, heads = unpack(KEYS)
local silo = ARGV[1]

-- commit.lua puts the number last. This many bytes hold its field.
local TAIL = 32

local epoch, counter = unpack(redis.call('HMGET', state, 'epoch', silo))
local results = { epoch or '0', counter or '0' }
for _, head in ipairs(redis.call('HMGET', heads, unpack(ARGV, 2))) do
  local commit = head and string.match(string.sub(head, -TAIL), '"commit":(%d+)}$')
  results[#results + 1] = head
  results[#results + 1] = commit or '0'
end
return results
