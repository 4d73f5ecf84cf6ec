using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using StackExchange.Redis;

namespace Topics.Hosting.Redis;

/// <summary>
/// Redis as Orleans' providers see it. They keep the first multiplexer and database that they are given, so they get
/// stand-ins that pass each call to the connection's newest link.
/// </summary>
internal static class OrleansRedis
{
    // Redis refuses a script for lack of memory only at its first write, and never refuses a deletion.
    private const string EvenWhenFull = "redis.call('HDEL', KEYS[1], '')\n";

    public static IConnectionMultiplexer ForGrainState(RedisConnection connection) =>
        StandIn(connection, (method, arguments) => Invoke(DatabaseOf(connection), method, arguments));

    /// <summary>Its writes pass on a Redis that is out of memory, so silos can still join and vote.</summary>
    public static IConnectionMultiplexer ForMembership(RedisConnection connection) =>
        StandIn(connection, (method, arguments) => InvokeEvenWhenFull(DatabaseOf(connection), method, arguments));

    private static IDatabase DatabaseOf(RedisConnection connection) => connection.Link.Multiplexer.GetDatabase();

    private static IConnectionMultiplexer StandIn(RedisConnection connection, Func<MethodInfo, object?[], object?> call)
    {
        var database = Forwarder.For<IDatabase>(call);
        return Forwarder.For<IConnectionMultiplexer>(
            (method, arguments) =>
                method.Name == nameof(IConnectionMultiplexer.GetDatabase)
                    ? database
                    : Invoke(connection.Link.Multiplexer, method, arguments)
        );
    }

    private static object? InvokeEvenWhenFull(IDatabase database, MethodInfo method, object?[] arguments)
    {
        if (method.Name == nameof(IDatabase.ScriptEvaluateAsync) && arguments is [string script, .. var rest])
        {
            return Invoke(database, method, [EvenWhenFull + script, .. rest]);
        }

        if (
            method.Name == nameof(IDatabase.HashSetAsync)
            && arguments is [RedisKey key, RedisValue field, RedisValue value, When.NotExists, _]
        )
        {
            return SetIfAbsentAsync(database, key, field, value);
        }

        return Invoke(database, method, arguments);
    }

    private static async Task<bool> SetIfAbsentAsync(
        IDatabase database,
        RedisKey key,
        RedisValue field,
        RedisValue value
    )
    {
        const string Script = EvenWhenFull + "return redis.call('HSETNX', KEYS[1], ARGV[1], ARGV[2])";
        return (bool)await database.ScriptEvaluateAsync(Script, [key], [field, value], CommandFlags.DemandMaster);
    }

    private static object? Invoke(object target, MethodInfo method, object?[] arguments) =>
        method.Invoke(target, BindingFlags.DoNotWrapExceptions, binder: null, arguments, culture: null);

    [SuppressMessage("Performance", "CA1852", Justification = "DispatchProxy derives from it.")]
    private class Forwarder : DispatchProxy
    {
        private Func<MethodInfo, object?[], object?> _call = null!;

        public static T For<T>(Func<MethodInfo, object?[], object?> call)
            where T : class
        {
            var standIn = Create<T, Forwarder>();
            ((Forwarder)(object)standIn)._call = call;
            return standIn;
        }

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args) =>
            _call(targetMethod!, args ?? []);
    }
}
