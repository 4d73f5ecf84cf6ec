-- Deletes key records that have expired. Each is checked again, since its key may have been used anew meanwhile.
--
-- KEYS: expiries, then the records.
local expiries = KEYS[1]
local now = tonumber(ARGV[1])

for index = 2, #KEYS do
  local key = KEYS[index]
  local expires_at = redis.call('ZSCORE', expiries, key)
  if expires_at and tonumber(expires_at) <= now then
    redis.call('DEL', key)
    redis.call('ZREM', expiries, key)
  end
end
