using System.CommandLine;
using Topics.Bench;
using Topics.Cli.Administer;
using Topics.Cli.Publish;
using Topics.Cli.Serve;
using Topics.Cli.Shell;
using Topics.Cli.Subscribe;
using Topics.Cli.Token;

var root = new RootCommand(
    "Topics, a pub/sub hub for Server-Sent Events.\n\nExample, in three terminals:\n  topics serve\n  topics subscribe news\n  topics publish news hello"
)
{
    ServeCommand.Create(),
    PublishCommand.Create(),
    SubscribeCommand.Create(),
    AdministerCommands.List(),
    AdministerCommands.Show(),
    AdministerCommands.Close(),
    AdministerCommands.Delete(),
    TokenCommand.Create(),
    BenchCommand.Create(ownsProcess: true),
};

return await CommandRunner.RunAsync(root, args);
