-- Reads a topic's head together with what shows whether the store has gone back in time.
--
-- Returns the head or nil, the number of the commit that wrote it or 0, the epoch, and the silo's counter.
local state, heads = unpack(KEYS)
local topic, silo = unpack(ARGV)

local head = redis.call('HGET', heads, topic)
local commit = head and string.match(head, '"commit":(%d+)}$')
local epoch, counter = unpack(redis.call('HMGET', state, 'epoch', silo))
return { head, commit or '0', epoch or '0', counter or '0' }
