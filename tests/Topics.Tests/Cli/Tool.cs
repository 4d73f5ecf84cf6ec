namespace Topics.Tests.Cli;

internal sealed record Run(int Code, string Output, string Errors)
{
    /// <summary>Expects success and a quiet standard error.</summary>
    public string Ok()
    {
        Assert.Equal((0, ""), (Code, Errors));
        return Output;
    }

    /// <summary>Expects one line on standard error, and nothing else.</summary>
    public void Fails(int code, string words)
    {
        Assert.True(Code == code && Output == "", ToString());
        Assert.Contains(
            words,
            Assert.Single(Errors.Split('\n', StringSplitOptions.RemoveEmptyEntries)),
            StringComparison.Ordinal
        );
    }
}

/// <summary>The real <c>topics</c> program, pointed at a test's hub. Arguments are separated by spaces.</summary>
internal sealed class Tool(string url, string? folder = null)
{
    public Dictionary<string, string> Environment { get; } =
        new()
        {
            ["TOPICS_URL"] = url,
            ["TOPICS_TOKEN"] = "",
            ["Topics__Auth__Key"] = "",
        };

    public ChildProcess Start(string arguments) =>
        new([.. ChildProcess.Program("topics"), .. arguments.Split(' ')], Environment, folder);

    public async Task<Run> RunAsync(string arguments, byte[]? input = null)
    {
        using var process = Start(arguments);
        await process.Input.WriteAsync(input ?? []);
        process.Input.Close();
        return new(await process.ExitAsync(), process.Output, process.Errors);
    }
}
