local function pair(head, tail)
  return function(wants_head) if wants_head then return head end return tail end
end

local function map(f, list)
  if list == nil then return nil end
  return pair(f(list(true)), map(f, list(false)))
end

local function sum(list)
  local total = 0
  while list ~= nil do total, list = total + list(true), list(false) end
  return total
end

local function adder(k) return function(x) return x + k end end
local function twice(f) return function(x) return f(f(x)) end end

local numbers = nil
for n = 1, 100 do numbers = pair(n, numbers) end
local total = 0
for k = 0, 19999 do total = total + sum(map(twice(adder(k)), numbers)) end
print(total)
