local function class(parent)
  local methods = setmetatable({}, parent)
  methods.__index = methods
  return methods
end

local Leaf, Fork, Total = class(), class(), class()
local Size = class(Total)
function Leaf:accept(visitor) return visitor:leaf(self) end
function Fork:accept(visitor) return visitor:fork(self) end
function Total:leaf(node) return node.value end
function Total:fork(node) return node.left:accept(self) + node.right:accept(self) end
function Size:leaf(_) return 1 end
function Size:fork(node) return 1 + Total.fork(self, node) end

local function grow(depth)
  if depth == 0 then return setmetatable({ value = 3 }, Leaf) end
  return setmetatable({ left = grow(depth - 1), right = grow(depth - 1) }, Fork)
end

local total = 0
for _ = 1, 60 do
  local tree = grow(14)
  total = total + tree:accept(setmetatable({}, Total)) + tree:accept(setmetatable({}, Size))
end
print(total)
