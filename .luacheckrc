-- Redis runs scripts in Lua 5.1, and gives them these globals.
std = "lua51"
read_globals = { "redis", "KEYS", "ARGV", "bit", "cjson", "cmsgpack", "struct" }
max_line_length = 120

-- The hub puts account.lua before commit.lua and recount.lua, which call its function.
local scripts = "src/Silo/Redis/Scripts/"
local unused_account = "211/account"
files[scripts .. "account.lua"] = { ignore = { unused_account } }
files[scripts .. "commit.lua"] = { read_globals = { "account" } }
files[scripts .. "recount.lua"] = { read_globals = { "account" } }
