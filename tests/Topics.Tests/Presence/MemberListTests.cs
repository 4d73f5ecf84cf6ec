using System.Text.Json;
using Topics.Gateway.Presence;
using Topics.Grains.Presence;

namespace Topics.Tests.Presence;

public sealed class MemberListTests
{
    [Fact]
    public void A_watcher_ends_at_the_true_list_however_it_stalls_and_one_that_stalls_for_long_starts_again()
    {
        var restarts = 0;
        foreach (var seed in Enumerable.Range(1, 20))
        {
            var random = new Random(seed);
            var list = new MemberList("t");
            var watcher = new Watcher(list, new IdleReader());
            list.Add(watcher);
            var room = new Room();
            SortedDictionary<string, string> truth = new(StringComparer.Ordinal);
            for (var round = 0; round < 60; round++)
            {
                var changes = Enumerable.Range(0, random.Next(100)).Select(_ => Change(random, truth)).ToList();
                list.Apply(changes);
                Read(watcher, room, most: random.Next(4));
                list.DropPassedChanges();
            }

            Read(watcher, room, most: int.MaxValue);
            Assert.Equal(truth, room.Members);
            restarts += room.Resets - 1;
        }

        Assert.True(restarts > 0, "Changes are not kept without bound for a watcher that has stalled.");
    }

    private static MemberChange Change(Random random, SortedDictionary<string, string> truth)
    {
        var user = $"user {random.Next(200)}";
        if (random.Next(3) == 0)
        {
            truth.Remove(user);
            return new MemberChange("t", user, Info: null);
        }

        truth[user] = $$"""{"name":"{{new string('x', random.Next(900))}}"}""";
        return new MemberChange("t", user, truth[user]);
    }

    private static void Read(Watcher watcher, Room room, int most)
    {
        for (var count = 0; count < most && watcher.Next() is { } notice; count++)
        {
            room.Apply(JsonElement.Parse(notice.Data));
        }
    }
}
