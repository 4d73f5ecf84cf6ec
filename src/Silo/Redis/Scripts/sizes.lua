-- Finds the sizes of a topic's events in order, up to a count, without touching the data of large ones.
--
-- Returns the meta field and the size of each. It stops early once it has read a number of bytes, which large events
-- can take up only if the silo that stored them kept no sizes.
local events, large = unpack(KEYS)
local from, wanted, room = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])

local LONGEST_STEP = 32
local step, largest = 1, 1
local found = {}

local function add(entry, size)
  found[#found + 1] = entry[2][2]
  found[#found + 1] = size
  from = '(' .. entry[1]
  wanted = wanted - 1
end

while wanted > 0 and room > 0 do
  local next_large = redis.call('XRANGE', large, from, '+', 'COUNT', 1)[1]
  local stop = next_large and '(' .. next_large[1] or '+'
  local small = redis.call('XRANGE', events, from, stop, 'COUNT', math.min(step, wanted))
  if #small > 0 then
    for _, entry in ipairs(small) do
      local size = #entry[2][4]
      add(entry, size)
      room = room - size
      largest = math.max(largest, size)
    end
    step = math.min(2 * step, LONGEST_STEP, math.ceil(room / largest))
  elseif next_large then
    add(next_large, tonumber(next_large[2][4]))
  else
    break
  end
end
return found
