using System.Reflection;
using Microsoft.Extensions.DependencyInjection;
using Topics.Grains.Contracts;

namespace Topics.Tests.Support;

/// <summary>
/// Stands between a gateway and one method of its topic or parking grains, to hold a call back or make it fail.
/// Orleans' timeout starts only when the call is let through.
/// </summary>
/// <param name="method">The name of a method of <see cref="ITopicGrain"/> or <see cref="IParkingGrain"/>.</param>
/// <param name="before">Is awaited before each call, and gets its number, from 1.</param>
internal sealed class CallInterceptor(string method, Func<int, Task> before) : IOutgoingGrainCallFilter
{
    private readonly MethodInfo? _method = typeof(ITopicGrain).GetMethod(method)
        ?? typeof(IParkingGrain).GetMethod(method);

    private int _begun;
    private int _answered;

    public int Begun => Volatile.Read(ref _begun);

    public int Answered => Volatile.Read(ref _answered);

    public void AddTo(IServiceCollection services) => services.AddSingleton<IOutgoingGrainCallFilter>(this);

    public async Task Invoke(IOutgoingGrainCallContext context)
    {
        if (context.InterfaceMethod != _method)
        {
            await context.Invoke();
            return;
        }

        await before(Interlocked.Increment(ref _begun));
        await context.Invoke();
        Interlocked.Increment(ref _answered);
    }
}
