-- Touches much of Lua, with extreme numbers and deliberate errors. Its output is repeatable.
local function try(...) print(pcall(...)) end
local min, max = math.mininteger, math.maxinteger

local numbers = { 0, 1, -1, 7, -3, 63, 64, 255, 1 << 31, min, max, 0.5, -2.0, 2.0 ^ 53, 1e308, "10" }
for _, op in ipairs { "+", "-", "*", "/", "//", "%", "^", "&", "|", "~", "<<", ">>", "<", "<=", "==", ".." } do
  local results = {}
  local general = load("local a, b = ... return a " .. op .. " b", "=op")
  for _, a in ipairs(numbers) do
    for _, b in ipairs(numbers) do
      local folded = load(("return (%q) %s (%q)"):format(a, op, b), "=folded")
      local immediate = load(("return (...) %s (%q)"):format(op, b), "=immediate")
      for _, f in ipairs { general, folded, immediate } do
        local _, value = pcall(f, a, b)
        results[#results + 1] = value ~= value and "nan" or tostring(value)
      end
    end
  end
  local hash = 0
  for _, byte in utf8.codes(table.concat(results, " ")) do hash = hash * 31 + byte end
  print(op, hash)
end
for i = max - 2, max do io.write(i, " ") end
for i = min + 4, min, -2 do io.write(i, " ") end
for x = 1, 0, -0.25 do io.write(x, " ") end
print(math.abs(min), math.fmod(-7, 3), math.ult(1, -1), math.tointeger(2 ^ 62), math.floor(-0.5), math.modf(3.7))
print(tonumber("0x.8p1"), tonumber("zz", 36), tonumber("9223372036854775808"), tonumber("1e"), math.log(8, 2))
math.randomseed(42)
print(math.random(100), math.random(min, max), math.random(0), math.random())

print(("%5d|%-6s|%08.3f|%x|%g|%a|%c|%q|%i"):format(42, "ab", math.pi, -1, 1e21, 0.75, 65, "a\0\n\"", min))
print(("abc"):rep(3, "-"):upper():reverse(), ("hello"):sub(min, max), ("hello"):sub(-3, -2), ("abc"):byte(1, -1))
print(("key = [[a(b)c]] 0x1F"):match("^(%w+)%s*=%s*%[%[.-(%b()).*%f[%w](%x+x%x+)()$"))
print(("one two  three"):gsub("(%a)(%a*)", "%2%1ay"), ("a.b"):find(".", 1, true), ("abab"):find("(ab)%1"))
print(("$x $y"):gsub("%$(%w)", { x = 1 }), ("abc"):gsub("[^b]", string.upper))
for k, v in ("a=1, b=22"):gmatch("(%w+)=(%d+)") do print(k, v) end
local layout = "<i1 >I3 =j !4 d s2 z i16"
print(string.unpack(layout, string.pack(layout, -128, 0xABCDEF, min, 1.5, "sized", "zero", -2)))
print(utf8.char(72, 0x7FF, 0x20AC, 0x10FFFF), utf8.len("h\u{E9}\xff"), utf8.offset("a€b", 3), utf8.codepoint("€"))

local t = {}
for i = 1, 3000 do t[i] = i * 7919 % 1009 end
table.sort(t)
table.sort(t, function(a, b) return a % 100 * 10000 + a > b % 100 * 10000 + b end)
table.insert(t, 5, -1)
print(table.remove(t, 1), table.concat(table.move(t, 1, 6, 3), ",", 1, 9), table.unpack(t, 2998, 3001))
local mixed, count = {}, 0
for i = 1, 2000 do mixed["k" .. i], mixed[i * 0.5], mixed[-i], mixed[{}] = i, i, i, i end
for i = 1, 2000, 3 do mixed["k" .. i] = nil end
for _, v in pairs(mixed) do count = count + v end
print(count, select("#", table.unpack({}, 1, 200)), select(-1, 1, 2, 3), rawlen(t), next({}))

local Vector = {}
Vector.__index = function(_, key) return key .. "?" end
Vector.__add = function(a, b) return setmetatable({ x = a.x + b.x }, Vector) end
Vector.__lt = function(a, b) return a.x < b.x end
Vector.__eq = function(a, b) return a.x == b.x end
Vector.__len = function(a) return a.x end
Vector.__call = function(self, ...) return self.x, ... end
Vector.__concat = function() return "joined" end
Vector.__tostring = function(a) return "<" .. a.x .. ">" end
Vector.__close = function(a, problem) print("closing", a.x, problem) end
local v = setmetatable({ x = 2 }, Vector)
print(v + v, v < v + v, v == v + v, #v, v.y, 1 .. v, v(3, 4))
try(function() local guard <close> = v; local limit <const> = 3; error("stop at " .. limit, 0) end)

local squares = coroutine.wrap(function(n)
  for i = 1, n do pcall(coroutine.yield, i * i) end
  return "done"
end)
print(squares(3), squares(), squares(), squares())
local paused = coroutine.create(function() local guard <close> = v; coroutine.yield() end)
print(coroutine.resume(paused), coroutine.status(paused), coroutine.close(paused), coroutine.resume(paused))

local function tail(n, sum) if n == 0 then return sum end return tail(n - 1, sum + n) end
local function deep() return 1 + deep() end
print(tail(20000, 0), (pcall(deep)))
local closures = {}
for i = 1, 5 do
  if i % 2 == 0 then goto continue end
  closures[#closures + 1] = function() i = i + 1 return i end
  ::continue::
end
repeat local f = table.remove(closures); print(f(), f()) until #closures == 0

local source = { "local t = {" }
for i = 1, 700 do source[#source + 1] = ("%d.5, k%d = 'v%d',"):format(i, i, i) end
source[#source + 1] = "} --[==[ long\ncomment ]==] return #t, t.k699, [[\nraw]], '\\x41\\65\\z  \\u{41}'"
local chunk = assert(load(table.concat(source, "\n")))
print(load(string.dump(chunk), "dumped", "b")())
print(#string.dump(chunk, true), load(string.dump(chunk):sub(1, 50), "=cut"))
for _, bad in ipairs { "x = = 1", "goto nowhere", "x = 'open", "break", "x = 0x", "return " .. ("("):rep(300) } do
  print(load(bad, "=bad"))
end
for _, wrong in ipairs { "local a; a.b = 1", "return #5", "return {} < {}", "undefined()", "('x'):rep(1 << 62, 'yy')",
  "('x'):find('[a')", "string.char(256)", "for i = 1, 2, 0 do end", "table.concat({ {} })" } do
  try(load(wrong:gsub("^%(", "return ("), "=wrong"))
end

local events = 0
debug.sethook(function() events = events + 1 end, "crl", 50)
tail(100, 0)
debug.sethook()
print(events, debug.getinfo(tail, "Su").nparams, debug.getlocal(tail, 2), (debug.getupvalue(deep, 1)))
print(xpcall(error, function(message) return #debug.traceback(message) > 0 end, "traced"))

for _, mode in ipairs { "generational", "incremental" } do
  collectgarbage(mode)
  local weak, finalised = setmetatable({}, { __mode = "k" }), 0
  for i = 1, 5000 do
    weak[setmetatable({}, { __gc = function() finalised = finalised + 1 end })] = ("x"):rep(i % 90)
  end
  collectgarbage()
  collectgarbage()
  print(mode, finalised, next(weak))
end

local file = io.tmpfile()
file:write("12 0x1p4 line\n", 3.5, "\nrest"):seek("set")
print(file:read("n", "n", "l", "L", 2, "a"))
print(file:close(), os.date("!%Y-%m-%d %H:%M:%S", 86400 * 365), os.difftime(5, 3), (pcall(require, "absent")))
print("workload complete")
