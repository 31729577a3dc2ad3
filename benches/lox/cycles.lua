local Person = {}
Person.__index = Person
local function person(age) return setmetatable({ age = age, partner = false }, Person) end
function Person:marry(other) self.partner, other.partner = other, self return self end

local people, total = nil, 0
for n = 0, 1499999 do
  people = person(n):marry(person(2))
  total = total + people.partner.partner.age * people.partner.age
end
print(total)
