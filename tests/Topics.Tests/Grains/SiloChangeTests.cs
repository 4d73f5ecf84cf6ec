using Microsoft.Extensions.DependencyInjection;
using Topics.Grains.Cluster;
using Topics.Grains.Contracts;

namespace Topics.Tests.Grains;

public sealed class SiloChangeTests
{
    [Theory]
    [InlineData(nameof(ITopicGrain.AppendAsync))]
    [InlineData(nameof(ITopicObserver.PushAsync))]
    public async Task A_call_in_flight_is_repeated_when_the_silos_change_and_its_late_copy_does_no_harm(string method)
    {
        var silo = new StuckSilo(method);

        // With a LocalGateway each, the silo and the gateway do not find each other, and pushes go through Orleans.
        await using var hub = await Hub.StartAsync(
            services => services.AddSingleton<IOutgoingGrainCallFilter>(silo).AddTransient<LocalGateway>(),
            []
        );
        using var stream = await hub.SubscribeAsync("t");

        await hub.PublishAsync("t", "first");
        await stream.ExpectAsync("first");
        await hub.PublishAsync("t", "second");
        await stream.ExpectAsync("second");
        await silo.DeliverLateAsync();
        await hub.PublishAsync("t", "third");

        await stream.ExpectAsync("third");
        Assert.Equal(["first", "second", "third"], await hub.StoredAsync("t"));
    }

    /// <summary>
    /// Holds the method's first call back, where no timeout runs. From then on each probe shows other silos.
    /// </summary>
    private sealed class StuckSilo(string method) : IOutgoingGrainCallFilter
    {
        private readonly TaskCompletionSource _released = new();
        private readonly TaskCompletionSource _delivered = new();
        private int _calls;
        private int _changes;

        public Task DeliverLateAsync()
        {
            _released.SetResult();
            return _delivered.Task.WaitAsync(Wait.Patience);
        }

        public async Task Invoke(IOutgoingGrainCallContext context)
        {
            if (context.InterfaceMethod.Name == method && Interlocked.Increment(ref _calls) == 1)
            {
                await _released.Task;
                await context.Invoke();
                _delivered.SetResult();
                return;
            }

            await context.Invoke();
            if (context.Result is ClusterStatus status && Volatile.Read(ref _calls) > 0)
            {
                context.Result = status with { Membership = status.Membership + Interlocked.Increment(ref _changes) };
            }
        }
    }
}
