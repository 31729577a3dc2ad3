local function stays(a, b)
  local x, y = 0.0, 0.0
  for _ = 1, 200 do
    x, y = x * x - y * y + a, 2 * x * y + b
    if x * x + y * y > 4 then return false end
  end
  return true
end

local count = 0
for row = 0, 499 do
  for column = 0, 499 do
    if stays(column / 200 - 2, row / 200 - 1.25) then count = count + 1 end
  end
end
print(count)
