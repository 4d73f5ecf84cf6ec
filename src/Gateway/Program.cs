using Topics.Gateway;
using Topics.Hosting.Startup;

return await HubHost.RunAsync(args, builder =>
    builder.AddTopicsClusterClient().AddTopicsGateway().Build().MapTopicsGateway()
);
