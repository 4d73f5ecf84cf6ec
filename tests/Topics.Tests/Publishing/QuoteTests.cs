namespace Topics.Tests.Publishing;

public sealed class QuoteTests(SharedHub shared) : OnSharedHub(shared)
{
    [Theory]
    [InlineData("a", 80, "")]
    [InlineData("a", 81, "…")]
    [InlineData("😀", 41, "")]
    [InlineData("😀", 80, "")]
    [InlineData("😀", 81, "…")]
    public async Task A_refusal_ends_a_quote_with_an_ellipsis_only_if_it_cut_the_text(
        string character,
        int count,
        string ellipsis
    )
    {
        string Repeated(int times) => string.Concat(Enumerable.Repeat(character, times));

        var reply = await Hub.SendAsync("POST", $"/publish/{Topic}?split={Uri.EscapeDataString(Repeated(count))}", "x");
        var detail = reply.Refused(400, "invalid_parameter");
        Assert.Contains($"'{Repeated(Math.Min(count, 80))}{ellipsis}'", detail, StringComparison.Ordinal);
    }
}
