using System.Threading.Channels;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace Topics.Tests.Examples;

public sealed class TokenStreamTests
{
    [Fact]
    public async Task The_fake_model_is_relayed_to_its_last_word()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        using var example = await Example.StartNpmAsync("token-stream", hub);
        await using var browser = await Chromium.StartAsync();
        var page = await example.OpenAsync(browser);

        await page.FillAsync("input", "<b>Why?</b>");
        await page.ClickAsync("#ask");

        await page.ShowsAsync("[role=status]", "Done.");
        Assert.Matches(
            @"^You asked: <b>Why\?</b>\n\nEvery piece .* nothing comes twice\.$",
            await page.TextContentAsync("article")
        );
    }

    [Fact]
    public async Task A_reader_that_drops_mid_answer_gets_each_word_once()
    {
        // A model that speaks when the test does, so that the cut is surely in the middle.
        var words = Channel.CreateBounded<string>(3);
        var builder = WebApplication.CreateSlimBuilder([
            "--urls=http://127.0.0.1:0",
            "--hostBuilder:reloadConfigOnChange=false",
        ]);
        builder.Logging.ClearProviders();
        await using var model = builder.Build();
        model.MapPost("/", (CancellationToken left) =>
            TypedResults.ServerSentEvents(words.Reader.ReadAllAsync(left).Select(text => new { text }), "delta")
        );
        await model.StartAsync();
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        using var example = await Example.StartNpmAsync("token-stream", hub, "MODEL_URL=" + model.Urls.First());
        await using var browser = await Chromium.StartAsync();
        var page = await example.OpenAsync(browser);

        await page.ClickAsync("#ask");
        await words.Writer.WriteAsync("One");
        await page.ShowsAsync("article", "One");
        await page.ClickAsync("#drop");
        await words.Writer.WriteAsync(" two");
        await page.ShowsAsync("[role=status]", "Resumed after 3 characters.");
        await words.Writer.WriteAsync(" three");
        words.Writer.Complete();

        await page.ShowsAsync("[role=status]", "Done.");
        Assert.Equal("One two three", await page.TextContentAsync("article"));
    }
}
