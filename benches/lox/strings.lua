local function chant(times)
  local text = ""
  for _ = 1, times do text = text .. "la" end
  return text
end

local wanted, hits = chant(10), 0
for _ = 1, 200000 do
  for times = 8, 11 do if chant(times) == wanted then hits = hits + 1 end end
end
print(hits)
