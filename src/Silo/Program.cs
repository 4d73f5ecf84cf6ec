using Topics.Hosting.Startup;
using Topics.Silo;

return await HubHost.RunAsync(args, builder => builder.AddTopicsSilo().Build().MapTopicsSilo());
