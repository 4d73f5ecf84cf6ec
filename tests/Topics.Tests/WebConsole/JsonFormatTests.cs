namespace Topics.Tests.WebConsole;

[Collection<InBrowser>]
public sealed class JsonFormatTests(SharedBrowser browser)
{
    [Fact]
    public async Task Only_white_space_changes_and_the_raw_text_is_a_click_away()
    {
        const string Raw = """
            {"id":12345678901234567890,"2":1.10,"1":1e400,"1":-0,"s":"<b>{\"a\":  [1,\\\u0041</b>","e":[ ],"o":{"a":[1,{}],"b":null}}
            """;
        const string Formatted = """
            {
              "id": 12345678901234567890,
              "2": 1.10,
              "1": 1e400,
              "1": -0,
              "s": "<b>{\"a\":  [1,\\\u0041</b>",
              "e": [],
              "o": {"a": [1, {}], "b": null}
            }
            """;
        string[] notJson = ["{a:1,b:2}", """{"a":1,}""", "[1,2] and more"];
        await using var hub = await Hub.StartAsync();
        foreach (var data in notJson.Append(Raw))
        {
            await hub.PublishAsync("news", data);
        }

        await using var console = await browser.OpenAsync(hub.Url);
        var shown = console.Page.Locator("#rows .data");
        await console.SeeAsync("#totals", "4 events");
        Assert.Equal(notJson.Append(Formatted).Reverse(), await shown.AllTextContentsAsync());
        Assert.Equal(0, await console.Page.Locator("#rows .data *").CountAsync());

        await console.Page.GetByLabel("Format JSON").UncheckAsync();
        Assert.Equal(notJson.Append(Raw).Reverse(), await shown.AllTextContentsAsync());
    }

    [Theory]
    [InlineData("long", 60)]
    [InlineData("deep", 60)]
    [InlineData("cut in a string", 2)]
    public async Task Large_json_is_cut_and_what_is_left_out_is_counted(string shape, int lines)
    {
        var data = shape switch
        {
            "long" => $"[{string.Join(',', HubClient.Numbers(0, 10_000))}]",
            "deep" => new string('[', 3000) + new string(']', 3000),
            _ => $"[\"{string.Concat(Enumerable.Repeat("\\\",", 5000))}\"]",
        };
        await using var hub = await Hub.StartAsync();
        await hub.PublishAsync("news", data);
        await using var console = await browser.OpenAsync(hub.Url);

        var shown = (await console.Page.TextContentAsync("#rows .data"))!;
        var start = string.Concat(shown.Where(character => !char.IsWhiteSpace(character)));

        Assert.Equal(lines, shown.Split('\n').Length);
        Assert.StartsWith(start, data, StringComparison.Ordinal);
        await console.SeeAsync("#rows .more", FormattableString.Invariant($"{data.Length - start.Length:N0} more"));
    }
}
