using Topics.Grains.Calls;
using Topics.Grains.Log;

namespace Topics.Silo.Redis;

/// <summary>Loads a shard's heads. Loads that come together share one script call. Thread-safe.</summary>
internal sealed class RedisHeads
{
    private const int FieldsBeforeHeads = 2;
    private const int FieldsOfAHead = 2;

    private readonly RedisMonitor _monitor;
    private readonly SafeReads _reads;
    private readonly RedisKeys _keys;
    private readonly CallGroups<string, Read> _groups;

    public RedisHeads(RedisMonitor monitor, SafeReads reads, RedisKeys keys)
    {
        _monitor = monitor;
        _reads = reads;
        _keys = keys;
        _groups = new CallGroups<string, Read>(async topics => await ReadAsync(await monitor.SessionAsync(), topics));
    }

    public async Task<TopicHead> LoadAsync(string topic) => await ConfirmAsync(await _groups.CallAsync(topic));

    /// <summary>For a caller that has read something else on this session, which the head is to confirm.</summary>
    public async Task<TopicHead> LoadAsync(RedisSession session, string topic)
    {
        var reads = await ReadAsync(session, [topic]);
        return await ConfirmAsync(reads[0]);
    }

    private async Task<Read[]> ReadAsync(RedisSession session, string[] topics)
    {
        var acknowledged = _monitor.Acknowledged;
        var reply = await RedisScript.Load.RunAsync(
            session.Link,
            [_keys.State, _keys.Heads],
            [_monitor.Counter, .. topics]
        );
        var epoch = (long)reply[0];
        var counter = (long)reply[1];
        var reads = new Read[topics.Length];
        for (var index = 0; index < reads.Length; index++)
        {
            var field = FieldsBeforeHeads + (index * FieldsOfAHead);
            var provenance = new Provenance(Commit: (long)reply[field + 1], epoch, counter);
            reads[index] = new Read((byte[]?)reply[field], provenance, session, acknowledged);
        }

        return reads;
    }

    // Each head is confirmed on its own, so that one which is in doubt keeps no other from being shown.
    private async ValueTask<TopicHead> ConfirmAsync(Read read)
    {
        await _reads.ConfirmAsync(read.Session, read.Acknowledged, read.Provenance);
        return RedisValues.DecodeHead(read.Head).InEpoch(read.Provenance.Epoch);
    }

    /// <summary>A head as it is stored, and all that <see cref="SafeReads"/> needs to know about reading it.</summary>
    private sealed record Read(byte[]? Head, Provenance Provenance, RedisSession Session, Acknowledged Acknowledged);
}
