using System.CommandLine;
using Topics.Cli.Serve;

var root = new RootCommand("Topics, a pub/sub hub for Server-Sent Events.")
{
    ServeCommand.Create(),
};

// The hub handles signals itself, and needs longer to stop than System.CommandLine would wait.
return await root.Parse(args).InvokeAsync(new() { ProcessTerminationTimeout = null });
