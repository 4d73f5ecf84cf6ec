using System.Text.Json;
using Topics.Gateway.Presence;
using Topics.Grains.Presence;
using Topics.Grains.Tables;

namespace Topics.Tests.Presence;

public sealed class StaleListTests
{
    [Fact]
    public async Task A_list_from_another_activation_than_the_followed_one_is_read_again()
    {
        var followed = new QuietActivation(log: 1, user: "present");
        var stale = new QuietActivation(log: 2, user: "gone");
        var follower = new PartitionLink(new PresenceRules(TimeSpan.Zero, TimeSpan.Zero, Log: null)).Follower;
        await follower.FollowAsync(followed);
        var (watcher, _) = follower.Watch("room", new IdleReader());
        await follower.LoadAsync(() => stale);

        await follower.FollowAsync(followed);
        await follower.LoadAsync(() => followed).WaitAsync(Wait.Patience);

        var room = new Room();
        while (watcher.Next() is { } notice)
        {
            room.Apply(JsonElement.Parse(notice.Data));
        }

        Assert.Equal(["present"], room.Members.Keys);

        // A list from the followed activation is left alone.
        await follower.FollowAsync(followed);
        Assert.False(follower.LoadAsync(() => followed).IsCompleted);
    }

    private sealed class QuietActivation(long log, string user) : IPresenceGrain
    {
        public Task<bool> ReportAsync(GatewayIdentity gateway, long number, MemberChange[] changes) =>
            Task.FromResult(true);

        public Task<PresenceNews> FollowAsync(GatewayIdentity gateway, ChangeCursor cursor)
        {
            var changes = new Changes<MemberChange>(new ChangeCursor(log, Next: 0), cursor.Log == log ? [] : null);
            return Task.FromResult(new PresenceNews(IsKnown: true, changes));
        }

        public Task<MemberPage> ListAsync(string topic, string after, int count) =>
            Task.FromResult(new MemberPage(Count: 1, [new Member(user, "{}")], log));
    }
}
