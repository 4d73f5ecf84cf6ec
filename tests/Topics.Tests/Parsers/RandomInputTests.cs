using System.Text;
using CsCheck;

namespace Topics.Tests.Parsers;

/// <summary>
/// Every parser of the project's own, through the front door: a value or a named refusal, never a 500.
/// </summary>
public sealed class RandomInputTests
{
    private static readonly Gen<byte[]> Noise = Gen.OneOf(
            Gen.Byte.Array[0, 6],
            Seeded.AwkwardText.Select(Encoding.UTF8.GetBytes),
            Gen.OneOf(
                    "[",
                    "]",
                    "{",
                    "}",
                    "\"",
                    ",",
                    ":",
                    ".",
                    "/",
                    "*",
                    "\"topic\":\"t\"",
                    "\"data\":",
                    "\"retention\":",
                    "\"maxAge\":",
                    "\\ud800",
                    "\uFFFE",
                    "data:",
                    "event:",
                    "\n\n",
                    "999999999999999999",
                    "1e999",
                    "-1",
                    "0",
                    "ms",
                    "d",
                    "00:00:",
                    "GiB",
                    "subscribe:",
                    "AQ"
                )
                .Select(Encoding.UTF8.GetBytes)
        )
        .Array[0, 5]
        .Select(parts => parts.SelectMany(part => part).ToArray());

    [Theory]
    [InlineData("POST /publish/{0}")]
    [InlineData("GET /subscribe/{0}")]
    [InlineData("GET /subscribe/t?lastEventId={0}")]
    [InlineData("GET /history/t?where={0}")]
    [InlineData("GET /history/t?event={0}")]
    [InlineData("GET /history/t?since={0}")]
    [InlineData("GET /history/t?wait={0}&limit=1")]
    [InlineData("GET /publish/t?message={0}&event={0}")]
    [InlineData("GET /topics?prefix={0}&after={0}")]
    [InlineData("GET /history/t?access_token={0}")]
    [InlineData("POST /publish")]
    [InlineData("POST /publish/t?split=lines")]
    [InlineData("POST /publish/relay")]
    [InlineData("PUT /topics/t")]
    public async Task Random_bytes_get_a_value_or_a_named_refusal(string template)
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        var admin = TestTokens.Bearer("admin");
        await hub.PublishAsync("t", """{"a":[1,{"b":"c"}]}""", admin);
        var (method, path) = (template.Split(' ')[0], template.Split(' ')[1]);
        foreach (var bytes in Noise.Cases(250))
        {
            // Kestrel itself turns away a NUL in a path.
            var escaped = string.Concat(
                bytes.Where(value => value != 0 || path.Contains('?')).Select(value => $"%{value:X2}")
            );
            string[] headers =
                path.Contains("access_token", StringComparison.Ordinal) ? []
                : path.EndsWith("relay", StringComparison.Ordinal) ? [admin, "Content-Type: text/event-stream"]
                : [admin];
            using var response = await hub.SendRawAsync(
                method,
                path.Replace("{0}", escaped, StringComparison.Ordinal),
                method == "GET" ? null : bytes,
                headers
            );
            await AssertAnsweredAsync(response, escaped);
        }
    }

    [Fact]
    public async Task Random_grants_allow_or_refuse()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        foreach (var scope in Noise.Cases(300).Select(bytes => "subscribe:" + Encoding.UTF8.GetString(bytes)))
        {
            using var response = await hub.SendRawAsync("GET", "/history/t", null, TestTokens.Bearer(scope));
            await AssertAnsweredAsync(response, scope);
            Assert.Equal(
                scope.Split(' ').Any(grant => grant is "subscribe:*" or "subscribe:t" or "subscribe:t/"),
                response.IsSuccessStatusCode
            );
        }
    }

    private static async Task AssertAnsweredAsync(HttpResponseMessage response, string input)
    {
        Assert.True((int)response.StatusCode < 500, $"{response.StatusCode} for {input}");
        if (!response.IsSuccessStatusCode)
        {
            Assert.Matches("^[a-z_]+$", (await Reply.ReadAsync(response)).Json.Text("code"));
        }
    }
}
