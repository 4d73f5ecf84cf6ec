namespace Topics.Tests.JavaScript;

/// <summary>Runs a script in Node, with the client's exports, <c>assert</c> and the hub's <c>url</c> at hand.</summary>
internal static class Node
{
    public static readonly string Package = Path.Combine(Machine.Checkout, "src", "JavaScript");

    public static ChildProcess Start(string url, string script)
    {
        var prelude = $$"""
            import assert from "node:assert/strict";
            import { connect, TopicsError } from "{{new Uri(Path.Combine(Package, "client.js")).AbsoluteUri}}";
            const url = "{{url}}";
            """;
        return new ChildProcess([Machine.Require("node", "nodejs"), "--input-type=module", "-e", prelude + script]);
    }

    /// <summary>The script must end by itself, so nothing that the client started may still be running.</summary>
    public static async Task RunAsync(string url, string script)
    {
        using var process = Start(url, script);
        await SucceedsAsync(process);
    }

    public static async Task SucceedsAsync(ChildProcess process) =>
        Assert.True(await process.ExitAsync() == 0, process.Output + process.Errors);
}
