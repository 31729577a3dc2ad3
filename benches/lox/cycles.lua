local Seat = {}
Seat.__index = Seat
local function seat(number)
  local self = setmetatable({ number = number, next = false }, Seat)
  self.next = self
  return self
end
function Seat:insert(other) other.next, self.next = self.next, other end

local total, size = 0, 1
for n = 0, 599999 do
  local first = seat(n)
  for k = 1, size - 1 do first:insert(seat(k)) end
  total = total + first.next.next.number
  size = size + 1
  if size > 7 then size = 1 end
end
print(total)
