using Microsoft.Extensions.DependencyInjection;
using Topics.Grains.Revocations;
using Topics.Grains.Tables;
using static Topics.Tests.Users.TestUsers;

namespace Topics.Tests.Users;

public sealed class StaleRevocationsTests
{
    [Fact]
    public async Task A_list_from_another_activation_than_the_followed_one_lets_no_revoked_user_in()
    {
        var stale = new StaleActivation();
        await using var hub = await Hub.StartAsync(
            services => services.AddSingleton<IOutgoingGrainCallFilter>(stale),
            [TestTokens.Setting]
        );
        var ann = User("ann");
        await RevokeAsync(hub, "ann");

        await stale.AnswerNextLoadAsync();

        (await hub.SendAsync("GET", "/history/t", null, ann)).Refused(401, "token_revoked");
    }

    /// <summary>Makes the gateway load its list again, and answers as an activation that knows of none.</summary>
    private sealed class StaleActivation : IOutgoingGrainCallFilter
    {
        private readonly TaskCompletionSource _done = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private volatile Step _next;

        private enum Step
        {
            None,
            DemandLoad,
            AnswerLoad,
            AwaitNextAnswer,
            Finish,
        }

        public Task AnswerNextLoadAsync()
        {
            _next = Step.DemandLoad;
            return _done.Task.WaitAsync(Wait.Patience);
        }

        public async Task Invoke(IOutgoingGrainCallContext context)
        {
            if (context.InterfaceMethod.DeclaringType != typeof(IRevocationsGrain))
            {
                await context.Invoke();
                return;
            }

            // By its next call, the gateway has dealt with the answer before.
            if (_next == Step.Finish)
            {
                _done.TrySetResult();
            }

            await context.Invoke();
            if (_next == Step.DemandLoad && context.Result is Changes<Revocation> changes)
            {
                context.Result = changes with { Items = null };
                _next = Step.AnswerLoad;
            }
            else if (_next == Step.AnswerLoad && context.Result is RevocationPage page)
            {
                context.Result = new RevocationPage([], page.Log + 1);
                _next = Step.AwaitNextAnswer;
            }
            else if (_next == Step.AwaitNextAnswer)
            {
                _next = Step.Finish;
            }
        }
    }
}
