using System.Reflection;
using Microsoft.Extensions.DependencyInjection;
using Topics.Client;

namespace Topics.Tests.Client;

public sealed class InterfaceTests(SharedHub shared) : OnSharedHub(shared)
{
    [Fact]
    public async Task The_registered_interface_is_the_registered_client()
    {
        var services = new ServiceCollection();
        services.AddTopicsClient(options => options.Url = new(Hub.Url));
        await using var provider = services.BuildServiceProvider();
        var client = provider.GetRequiredService<ITopicsClient>();

        await client.PublishAsync(Topic, "hello");

        Assert.Same(provider.GetRequiredService<TopicsClient>(), client);
        Assert.Equal(["hello"], await Hub.StoredAsync(Topic));
    }

    [Fact]
    public async Task A_fake_takes_the_clients_place_and_gets_typed_json_and_history_too()
    {
        var services = new ServiceCollection().AddSingleton(DispatchProxy.Create<ITopicsClient, Fake>());
        services.AddTopicsClient();
        await using var provider = services.BuildServiceProvider();
        var client = provider.GetRequiredService<ITopicsClient>();

        await client.PublishJsonAsync("versions", new Version(1, 2));
        var read = client.ReadHistoryAsync("versions").ReadFromJsonAsync<Version>(invalid => throw invalid.Error);

        Assert.Equal(new Version(1, 2), (await read.SingleAsync()).Value);
    }

    [Fact]
    public void The_interface_has_every_call_of_the_client()
    {
        var calls = typeof(TopicsClient)
            .GetMethods()
            .Where(method => method.Name.EndsWith("Async", StringComparison.Ordinal));

        Assert.Equal(
            calls.Select(call => call.ToString()).Order(),
            typeof(ITopicsClient).GetMethods().Select(call => call.ToString()).Order()
        );
    }

    [Fact]
    public void A_fake_can_make_every_public_type_and_set_every_public_property()
    {
        var types = typeof(ITopicsClient).Assembly.GetExportedTypes().Where(type => !type.IsAbstract).ToList();

        Assert.All(types, type => Assert.NotEmpty(type.GetConstructors()));
        Assert.DoesNotContain(types.SelectMany(type => type.GetProperties()), property =>
            property.SetMethod is { IsAssembly: true }
        );
    }

    /// <summary>Is made as mocking libraries make theirs.</summary>
    public class Fake : DispatchProxy
    {
        private readonly List<TopicEvent> _events = [];

        protected override object Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            if (targetMethod!.Name == nameof(ITopicsClient.GetHistoryAsync))
            {
                return Task.FromResult(new HistoryPage { Events = _events, Next = "1" });
            }

            Assert.Equal(nameof(ITopicsClient.PublishAsync), targetMethod.Name);
            var item = new TopicEvent
            {
                Topic = (string)args![0]!,
                Id = "1",
                EventName = "message",
                Data = (string)args[1]!,
            };
            _events.Add(item);
            return Task.FromResult(new PublishResult { Topic = item.Topic, Id = item.Id });
        }
    }
}
