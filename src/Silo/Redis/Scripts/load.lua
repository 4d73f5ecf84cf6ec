-- Reads a topic's head together with the store's epoch.
--
-- Returns the head or nil, the number of the commit that wrote it or 0, and the epoch.
local state, heads = unpack(KEYS)
local topic = ARGV[1]

local head = redis.call('HGET', heads, topic)
local commit = head and string.match(head, '"commit":(%d+)}$')
return { head, commit or '0', redis.call('HGET', state, 'epoch') or '0' }
