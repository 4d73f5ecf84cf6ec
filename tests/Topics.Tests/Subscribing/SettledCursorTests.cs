using Topics.Gateway.Feeds;
using Topics.Gateway.Framing;
using Topics.Grains.Events;

namespace Topics.Tests.Subscribing;

/// <summary>A feed does not wake the reader of a settled cursor, so one with any news must not be settled.</summary>
public sealed class SettledCursorTests : IAsyncLifetime
{
    private static readonly Position Tip = new(1, 100);

    private readonly Feed _feed = new(Source.OfTopic("t"), new MemoryBudget(1 << 20), TimeProvider.System, () => { });
    private Cursor _cursor = null!;

    public async ValueTask InitializeAsync()
    {
        await _feed.OnNextAsync(new Page(Tip, []));
        _cursor = _feed.Add(new IdleReader());
    }

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    [Fact]
    public async Task A_cursor_is_settled_only_once_it_has_found_nothing_more()
    {
        Assert.False(_cursor.IsSettled);
        Assert.Null(_cursor.Peek());
        Assert.True(_cursor.IsSettled);

        await _feed.OnNextAsync(new Page(Tip, [new TopicEvent(new Position(2, 200), Tip.Stamp, [])]));
        Assert.False(_cursor.IsSettled);
        _cursor.Pass(_cursor.Peek()!);
        Assert.False(_cursor.IsSettled);
        Assert.Null(_cursor.Peek());
        Assert.True(_cursor.IsSettled);
    }

    [Fact]
    public void A_loss_that_comes_between_the_look_for_a_gap_and_the_look_for_a_frame_leaves_it_unsettled()
    {
        Assert.Null(_cursor.PassGap());
        _feed.Learn(new Loss(Epoch: 1, Tip.Stamp));
        Assert.Null(_cursor.Peek());
        Assert.False(_cursor.IsSettled);
        Assert.Equal(GapReason.Lost, _cursor.PassGap());
    }

    [Fact]
    public void A_gap_that_a_read_brings_unsettles_it()
    {
        Assert.Null(_cursor.Peek());
        _cursor.Apply(new Page(Tip, []) { Gap = new Gap(Expired: true, new Position(5, 500)) }, _feed.Version);
        Assert.False(_cursor.IsSettled);
    }
}
