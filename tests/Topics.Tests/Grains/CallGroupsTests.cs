using System.Collections.Concurrent;
using Topics.Grains.Calls;

namespace Topics.Tests.Grains;

public sealed class CallGroupsTests
{
    [Fact]
    public async Task Each_request_gets_its_own_answer_and_no_group_passes_the_bound()
    {
        ConcurrentQueue<int> sizes = new();
        var groups = new CallGroups<int, string>(numbers =>
        {
            sizes.Enqueue(numbers.Length);
            return Task.FromResult(Array.ConvertAll(numbers, number => $"{number}"));
        });

        var answers = await Task.WhenAll(Enumerable.Range(0, 10_000).Select(groups.CallAsync));

        Assert.Equal(HubClient.Numbers(0, 10_000), answers);
        Assert.InRange(sizes.Max(), 2, CallGroups<int, string>.LargestGroup);
    }

    [Fact]
    public async Task A_call_that_hangs_or_fails_concerns_only_its_own_group()
    {
        TaskCompletionSource began = new();
        TaskCompletionSource<int[]> first = new();
        var groups = new CallGroups<int, int>(numbers => began.TrySetResult() ? first.Task : Task.FromResult(numbers));
        var hanging = groups.CallAsync(1);
        await began.Task;

        Assert.Equal(2, await groups.CallAsync(2));
        first.SetException(new TimeoutException());
        await Assert.ThrowsAsync<TimeoutException>(() => hanging);
    }
}
