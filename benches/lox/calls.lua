local function paths(right, down)
  if right == 0 or down == 0 then return 1 end
  return paths(right - 1, down) + paths(right, down - 1)
end

local is_odd
local function is_even(n) if n == 0 then return true end return is_odd(n - 1) end
function is_odd(n) if n == 0 then return false end return is_even(n - 1) end

local evens = 0
for n = 0, 2999 do if is_even(n) then evens = evens + 1 end end
print(paths(12, 13) + evens)
