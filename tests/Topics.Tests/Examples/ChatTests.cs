using System.Globalization;
using System.Net;
using System.Text.RegularExpressions;
using Microsoft.Playwright;
using Topics.Tests.Users;

namespace Topics.Tests.Examples;

public sealed partial class ChatTests
{
    private const string Answers = ".assistant p";
    private const string Marks = ".assistant small";
    private const string Status = "[role=status]";

    // The mock model repeats its question. This one takes it two minutes, and shows any lost or repeated word.
    private static readonly string LongQuestion = string.Join(' ', HubClient.Numbers(0, 1000));

    [Fact]
    public async Task An_answer_goes_on_through_reloads_and_restarts_until_Stop_ends_the_model()
    {
        using var hub = await HubProcess.ServeAsync(TestTokens.Setting, "Stream:Retry=100ms");
        using var example = await Example.StartNpmAsync("chat", hub);
        await using var browser = await Chromium.StartAsync();
        var page = await example.OpenAsync(browser);

        await AskAsync(page, LongQuestion);
        var shown = await GrowsAsync(page, "You asked: 0");
        await page.ReloadAsync();
        await page.ShowsAsync(".user", LongQuestion);
        shown = await GrowsAsync(page, shown);

        await hub.StopAsync();
        await hub.Restart().ReadyAsync();
        shown = await GrowsAsync(page, await AnswerAsync(page));

        hub.Process.Kill();
        await page.ReloadAsync();
        await page.ShowsAsync(Status, "Answering…");
        await hub.Restart().ReadyAsync();
        await GrowsAsync(page, shown);

        await page.ClickAsync("button:text-is('Stop')");
        await page.ShowsAsync(Marks, "Stopped");
        var stopped = await AnswerAsync(page);
        Assert.StartsWith(stopped, "You asked: " + LongQuestion, StringComparison.Ordinal);
        await ModelEndsEarlyAsync(example);

        await AskAsync(page, "<b>Why?</b>");
        await page.Locator(Answers, new() { HasText = "nothing comes twice." }).WaitForAsync();
        await page.ShowsAsync(Status, "");
        var finished = await AnswerAsync(page);
        Assert.StartsWith("You asked: <b>Why?</b>\n\nI am a mock model", finished, StringComparison.Ordinal);

        await page.ReloadAsync();
        await page.ShowsAsync("article p", LongQuestion, stopped, "<b>Why?</b>", finished);
        await page.ShowsAsync(Marks, "Stopped");
        await page.ShowsAsync("[role=alert]", "");
    }

    [Fact]
    public async Task An_answer_that_is_cut_off_keeps_its_words_says_so_and_ends_the_model()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        using var example = await Example.StartNpmAsync("chat", hub);
        await using var browser = await Chromium.StartAsync();
        var id = Guid.NewGuid();
        var page = await example.OpenAsync(browser, $"/?chat={id}");
        await AskAsync(page, "  ");
        await page.ShowsAsync("[role=alert]", "A question has 1 to 4000 characters.");
        await page.ShowsAsync(".user");
        Assert.Equal("  ", await page.InputValueAsync("input"));

        await AskAsync(page, LongQuestion);
        var shown = await GrowsAsync(page, "You asked: 0");

        var topic = (await example.GetAsync($"/chats/{id}")).Text("answerTopic");
        (await hub.SendAsync("PUT", $"/close/{topic}?after=0s", null, TestUsers.Admin)).Ok();

        await page.ShowsAsync("[role=alert]", "The server stopped writing this answer.");
        Assert.StartsWith(shown, await AnswerAsync(page), StringComparison.Ordinal);
        await ModelEndsEarlyAsync(example);
    }

    [Fact]
    public async Task A_chat_takes_one_question_at_a_time_and_its_token_reads_no_other_chat()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        using var example = await Example.StartNpmAsync("chat", hub);
        var mine = $"/chats/{Guid.NewGuid()}";
        var other = $"/chats/{Guid.NewGuid()}";
        Task<Reply> PostAsync(string text) => example.SendAsync("POST", mine + "/questions", new { text });

        Assert.Equal(HttpStatusCode.BadRequest, (await PostAsync(" ")).Status);
        var topic = (await PostAsync(LongQuestion)).Ok().Text("answerTopic");
        Assert.Equal(HttpStatusCode.Conflict, (await PostAsync("And?")).Status);

        var bearer = "Authorization: Bearer " + await example.Http.GetStringAsync($"{example.Url}{other}/token");
        (await hub.SendAsync("GET", "/history/" + topic, null, bearer)).Refused(403, "grant_missing");
        Assert.Equal(HttpStatusCode.NotFound, (await example.SendAsync("GET", "/chats/a%20admin/token")).Status);
    }

    private static async Task AskAsync(IPage page, string question)
    {
        await page.FillAsync("input", question);
        await page.ClickAsync("button:text-is('Ask')");
    }

    private static Task<string> AnswerAsync(IPage page) => page.Locator(Answers).Last.InnerTextAsync();

    /// <summary>Waits until the answer is longer than it was, checks its words, and returns it.</summary>
    private static async Task<string> GrowsAsync(IPage page, string before)
    {
        var answer = "";
        await Wait.UntilAsync(
            async () =>
            {
                answer = await AnswerAsync(page);
                return answer.Length > before.Length;
            },
            "the answer grows"
        );
        Assert.StartsWith(answer, "You asked: " + LongQuestion, StringComparison.Ordinal);
        return answer;
    }

    private static async Task ModelEndsEarlyAsync(Example example)
    {
        await Wait.UntilAsync(() => ModelReport().IsMatch(example.Output), "the model has ended");
        var written = int.Parse(ModelReport().Match(example.Output).Groups[1].Value, CultureInfo.InvariantCulture);
        Assert.True(written < 1000, example.Output);
    }

    [GeneratedRegex(@"The model wrote (\d+) of")]
    private static partial Regex ModelReport();
}
