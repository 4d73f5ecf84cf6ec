-- The account behind Retention:MaxTotalBytes. This text is put before commit.lua and recount.lua, which call it.
--
-- The account is derived from the heads and remembers what it counted for each topic, so counting a topic again
-- corrects whatever a silo without the setting has changed.
--
--   state   hash; its field "bytes" is the total
--   sizes   hash from topic to the bytes counted for it
--   oldest  sorted set of the topics that have events, scored by the time of their oldest
local function account(state, sizes, oldest, topic, head)
  local bytes = string.match(head, '"bytes":(%d+)') or '0'
  local counted = redis.call('HGET', sizes, topic) or '0'
  if bytes ~= counted then
    redis.call('HINCRBY', state, 'bytes', string.format('%d', bytes - counted))
  end

  local oldest_time = string.match(head, '"oldestTime":(%d+)')
  if oldest_time then
    redis.call('HSET', sizes, topic, bytes)
    redis.call('ZADD', oldest, oldest_time, topic)
  else
    redis.call('HDEL', sizes, topic)
    redis.call('ZREM', oldest, topic)
  end
end
